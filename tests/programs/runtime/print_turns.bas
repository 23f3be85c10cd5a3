' suite: flags=--flexbasic
' Statements of several cogs stay whole with calls and prints inside them. Neither a throw, nor a wait for another cog
' that prints, nor a program that has taken every lock holds the others up.
class locks using "all_locks.spin"
dim hog as locks
dim stack(199) as integer
dim stage as integer

function inner() as integer
  print "<";
  print "nested>";
  return 12345
end function

function failing() as integer
  throw 1
end function

function waiting() as integer
  stage = 5
  do
  loop until stage = 6
  return 9
end function

sub chatter()
  for j = 1 to 4
    print "abc "; inner(); " xyz"
  next
end sub

sub other()
  chatter()
  stage = 1
  do
  loop until stage = 2
  print " other"
  stage = 3
  do
  loop until stage = 5
  print " meanwhile ";
  stage = 6
end sub

hog.take_all()
var id = cpu(other(), @stack(0))
chatter()
do
loop until stage = 1
try
  print "thrown"; failing()
catch code
end try
var before = getms()
stage = 2
do
loop until stage = 3
print getms() - before < 20
print "waits"; waiting()
