"""What the hosts at the ends of a test do with their own stacks."""

import random
import socket
import threading

# The options that read a connected socket's path MTU.
IP_MTU, IPV6_MTU = 14, 24


def exchange(client, server, address, size=300_000, source=None):
    """Sends `size` octets over TCP and back. Returns the path MTUs that the two ends arrive at."""
    family = socket.AF_INET6 if ":" in address else socket.AF_INET
    option = (socket.IPPROTO_IPV6, IPV6_MTU) if ":" in address else (socket.IPPROTO_IP, IP_MTU)
    data = random.Random(size).randbytes(size)
    with server.socket(family, socket.SOCK_STREAM) as listener:
        listener.bind((address, 0))
        listener.listen()
        with client.socket(family, socket.SOCK_STREAM) as near:
            near.settimeout(60)
            if source:
                near.bind((source, 0))
            near.connect(listener.getsockname())
            listener.settimeout(60)
            with listener.accept()[0] as far:
                far.settimeout(60)
                for sender, receiver in ((near, far), (far, near)):
                    transfer(sender, receiver, data)
                return near.getsockopt(*option), far.getsockopt(*option)


def transfer(sender, receiver, data):
    thread = threading.Thread(target=sender.sendall, args=(data,))
    thread.start()
    received = b""
    while len(received) < len(data) and (more := receiver.recv(1 << 16)):
        received += more
    thread.join()
    assert received == data
