#ifdef __P1__                   ' error: #endif
PUB main
