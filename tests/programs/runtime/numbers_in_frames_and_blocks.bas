' suite: flags=--flexbasic
' Numbers that would point all over the heap lie in a recursion's saved registers, in blocks and among pointers.
const HEAPSIZE = 4096
#ifdef __P2__
const SPREAD = 40
#else
const SPREAD = 24
#endif
class sample
  dim level as integer
  dim as any link
end class
dim lost as integer
dim table as integer ptr
dim mixed(1199) as any

sub churn()
  for i = 1 to 600
    var text = "level " + strint$(i)
    if len(text) < 7 then lost += 1
  next
end sub

function descend(depth as integer) as integer
  if depth = 0 then
    churn()
    return 0
  end if
  var level = depth * SPREAD
  return (descend(depth - 1) xor level) + 1
end function

table = new integer(499)
for i = 0 to 499
  table(i) = i * SPREAD
next
for i = 0 to 1199
  mixed(i) = i * 12
next
var first = new sample
first.level = 77
mixed(7) = first
first = nil
print descend(500) <> 0
first = mixed(7)
print "lost "; lost; " "; first.level; " "; table(499) / SPREAD
