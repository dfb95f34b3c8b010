// Puts the compiled XDP program into headwayd; see ports/xdp_filter.cpp.
        .section .rodata
        .global kDivertObject, kDivertObjectSize
kDivertObject:
        .incbin "divert.bpf.o"
1:      .balign 8
kDivertObjectSize:
        .quad 1b - kDivertObject

        .section .note.GNU-stack, "", @progbits
