' suite: flags=--flexbasic
' Heap addresses that are packed into a word or a command stay plain, and tables of numbers are still passed over:
' in a frame, also after a throw has unwound others, in a Spin object's VAR, in a block, and among a block's pointers.
const HEAPSIZE = 4096
class driver using "packing_driver.spin"
class entry
  dim key as integer
  dim text as string
  dim other as integer
end class
dim port as driver
dim lost as integer

sub churn()
  for i = 1 to 600
    var text = "level " + strint$(i)
    if len(text) < 7 then lost += 1
  next
end sub

sub fail(depth as integer)
  dim pad(20) as integer
  pad(depth) = len(strint$(depth))
  if depth = 0 then throw pad(0)
  fail(depth - 1)
end sub

sub work()
  dim level(1499) as integer
  var kept = "kept " + strint$(5)
  var table = new integer(255)
  var entries = new entry(79)
  for i = 0 to 1499
    level(i) = i * 8
  next
  for i = 0 to 255
    table(i) = 4096 + i * 24
  next
  for i = 0 to 79
    entries(i).key, entries(i).other = 4096 + i * 64, 4128 + i * 64
    if i mod 20 = 0 then entries(i).text = "entry " + strint$(i)
  next
  try
    fail(3)
  catch code
    print "caught "; code
  end try
  churn()
  print kept; " "; entries(60).text; " "; level(lost + 1499); " "; table(255)
end sub

port.fill()
port.hold("held " + strint$(1))
work()
var text = "packed " + strint$(2)
print port.through_word(text); " "; port.through_command(5, text); " "; port.held_length()
print "lost "; lost
