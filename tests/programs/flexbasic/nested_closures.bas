' suite: flags=--flexbasic
' Closures within closures and within methods, alive across collections, and started in another cog.
const HEAPSIZE = 1024
type source as function() as integer
type maker as function(n as integer) as source
class account
  dim balance
  function depositor(amount) as source
    return [: balance += amount : => balance]
  end function
  function reader() as source
    return function() balance
  end function
end class
function counters(start) as maker
  dim total as longint = start
  dim history(1) as ubyte
  return function(stride) as source
    return function() as integer
      total += stride
      history(0) += 1
      return total * 100 + history(0)
    end function
  end function
end function
dim done
sub spawn(n)
  var job = [: done = n * 2]
  cpu(job(), new ulong(63))
end sub

var make = counters(10 + cpuid())
var ones = make(1), fives = make(5)
dim savings as account
var add = savings.depositor(7), look = savings.reader()
for i = 1 to 200
  var junk$ = "garbage " + strint$(i)
next
print ones(); " "; fives(); " "; ones()
print add(); " "; add(); " "; look()
spawn(21)
do : loop until done
print done
