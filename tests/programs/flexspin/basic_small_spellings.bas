' suite: targets=p2
' Brackets in declarations, a discarded result, `sizeof` without parentheses, a one-line `else if`, and Spin2's methods.
dim t[3] as integer
dim b as integer
function two() as integer, integer
  return 1, 2
end function
_, b = two()
print b; " "; sizeof t
if b = 1 then
  print "one"
else if b = 2 then print "two"
print muldiv64(6, 7, 2); " "; qsin(100, 90, 360); " "; 12 + "th"
