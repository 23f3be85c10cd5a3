CON
  NONE = 5 / (2 - 2)            ' error: zero
  BITS = 1.5 << 1.0             ' error: floating
  WHOLE = round(3)              ' error: floating
  HUGE = 4_294_967_296          ' error: 32
  TWICE = 1
  TWICE = 2                     ' error: twice

VAR
  byte buffer[-1]               ' error: size

PUB main
  outa := string("a", 0)        ' error: 255
