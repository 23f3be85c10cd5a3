#include "absent.spinh"         ' error: absent.spinh
PUB main
