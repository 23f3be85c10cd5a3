' A small negative constant as the dividend keeps its sign.
for divisor = 4 to 5
  var dividend = -6
  print dividend / divisor; " "; dividend mod divisor
next
print -7 / (2 + cpuid()); " "; -7 mod (2 + cpuid())
