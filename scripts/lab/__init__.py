"""Networks of Linux namespaces with Headway in them, for the demo and the system tests."""
