VAR
  long flags

PUB main
  flags := @outa                ' error: register
  flags[3..0] := 1              ' error: range
  flags := spare                ' error: res
  main := 1                     ' error: method
  flags := spr                  ' error: index
  flags := waitcnt(0)           ' error: result
  strsize(@flags)               ' error: used

DAT
entry   jmp     #entry
spare   res     1
