PUB address
  return @entry

DAT
entry   wrlong  value, par
        cogid   value
        cogstop value
value   long    77
