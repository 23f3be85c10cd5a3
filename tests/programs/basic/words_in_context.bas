' The same words as keywords and as names, and calls whose arguments have no parentheses of their own.
dim try, catch, on, new, shl, option(2)
dim a, b
sub show(x, y = 0)
  print x; ","; y
end sub
sub gosub(n)
  print "sub named gosub "; n
end sub
try = 1 : catch = 2 : on = 3 : new = 4 : shl = 5
option(2) = try + catch + on + new + shl shl 1
print option(2)
a, b = 2, 3
show (a + b) * 2
show (a), b
show -a, -b
show(a, b) : show a
gosub 7
if a shl 1 = 4 andalso b = 3 show 1 else show 2
if a = 0 show 3 else show 4
if a then if b = 0 then show 5 else show 6
var ptr = new ubyte(4)
if ptr then
  ptr(1) = 9
  print ptr(1)
  delete ptr
endif
again: a += 1
if a < 5 goto again
print#0, a
end
print "wrong: after the end"
