' suite: flags=--bytecode
VAR
  long a, b

PUB main
  a, b := pair                  ' error: several
  a := @pair                    ' error: pointer
  a := a +/ b                   ' error: unsigned
  a := a \ 3                    ' error: exchange
  _pinh(3)                      ' error: _pinh
  asm                           ' error: assembly
    nop
  endasm

PRI pair : x, y                 ' error: results
