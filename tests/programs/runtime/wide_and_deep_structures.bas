' More children than the collector's list of work holds, each with a child of its own, survive; cycles are freed.
const HEAPSIZE = 3072
type node as any ptr
dim table as node

sub grow
  dim child as node
  dim leaf as node
  table = new any(100)
  for i = 1 to 100
    leaf = new any(1)
    leaf(1) = -i
    child = new any(1)
    child(1) = leaf
    table(i) = child
  next
end sub

function ring()
  dim a as node
  dim b as node
  a = new any(6)
  b = new any(6)
  if a = nil or b = nil return 0
  a(1) = b
  b(1) = a
  return 1
end function

function total()
  dim child as node
  dim leaf as node
  dim sum, value
  for i = 1 to 100
    child = table(i)
    leaf = child(1)
    value = leaf(1)
    sum = sum + value
  next
  return sum
end function

dim rings
grow
for n = 1 to 100
  rings = rings + ring()
next
print "rings="; rings; " total="; total()
