#define LED 16 + pni
PUB main | pin
  dira[LED] := 1                ' error: pni
