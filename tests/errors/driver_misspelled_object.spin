OBJ
  port : "FullDuplexSeral"      ' error: FullDuplexSerial

PUB main
