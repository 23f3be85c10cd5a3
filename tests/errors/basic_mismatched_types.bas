class point
  dim x, y
end class
interface shape
  implements function area() as integer
end interface
sub bump(byref n)
end sub
sub draw(s as shape)
end sub
dim p as point, s$, f as sub(x as single)
print "n=" + 3 ' error: str$
print p ' error: printed
p.z = 1 ' error: member
bump 3 ' error: byref
draw p ' error: area
f = @bump ' error: sub
s$, p.x = "a" ' error: number
input(3) = 1 ' error: output
print using s$; 1 ' error: constant
