' BASIC's routines on time, pins, cogs and the heap. Most give BASIC's types to what Spin and Spin2 have too.

class heap using "heap"
class pins using "spin2/pins"
class random using "spin2/random"
class support using "spin_support"
class time using "spin2/time"

sub pausems(milliseconds)
  support.wait_ms(milliseconds)
end sub

sub pauseus(microseconds)
  support.wait_us(microseconds)
end sub

sub pausesec(seconds)
  for i = 1 to seconds
    support.wait_clocks(clkfreq)
  next
end sub

function getsec() as uinteger
  return time.seconds()
end function

function getms() as uinteger
  return time.milliseconds()
end function

function getus() as uinteger
  return time.microseconds()
end function

def pinread(pin) = pins.read(pin)

sub pinset(pin, level)
  pins.write(pin, level)
end sub

sub cpuwait(cog)
  while cpuchk(cog)
  wend
end sub

dim shared stacks(7) as any

' Keeps the collector away from the stack of a cog that has just been started.
function keep_stack(cog, stack as any)
  if cog >= 0 stacks(cog) = stack
  return cog
end function

function _gc_alloc(size) as any
  return heap.alloc_kept(size)
end function

function _gc_alloc_managed(size) as any
  return heap.alloc(size)
end function

sub _gc_manage(block as any)
  heap.manage(block)
end sub

sub _gc_free(block as any)
  heap.free(block)
end sub

sub _gc_collect()
  heap.collect()
end sub

#ifdef __P2__

def cpuchk(cog) = cast(integer, __cogchk(cog))
def rdpin(pin) = first_result(__rdpin(pin))
def rqpin(pin) = first_result(__rqpin(pin))
def first_result(first, second) = first

function getrnd() as uinteger
  return __getrnd()
end function

sub waitx(clocks)
  __waitx(clocks)
end sub

' A mode that selects no source means the PLL.
sub clkset(mode, frequency)
  time.set_clock_and_source(mode, frequency)
end sub

sub _reboot()
  __hubset(1 shl 28)
end sub

sub pinhi(pin)
  __drvh(pin)
end sub

sub pinlo(pin)
  __drvl(pin)
end sub

sub pintoggle(pin)
  __drvnot(pin)
end sub

sub pinfloat(pin)
  __fltl(pin)
end sub

sub pinrnd(pin)
  __drive_to(pin, __getrnd())
end sub

sub _dirh(pin)
  __dirh(pin)
end sub

sub _dirl(pin)
  __dirl(pin)
end sub

sub wrpin(pin, mode)
  __wrpin(mode, pin)
end sub

sub wxpin(pin, x)
  __wxpin(x, pin)
end sub

sub wypin(pin, y)
  __wypin(y, pin)
end sub

sub pinstart(pin, mode, x, y)
  __dirl(pin)
  __wrpin(mode, pin)
  __wxpin(x, pin)
  __wypin(y, pin)
  __dirh(pin)
end sub

sub pinclear(pin)
  __dirl(pin)
  __wrpin(0, pin)
end sub

#else

shared asm
idle    jmp     #idle
end asm

' The P1 cannot ask. It hands out the lowest free cog, so idle ones are started up to the one in question.
function cpuchk(cog)
  dim borrowed
  if cog < 0 or cog > 7 return false
  do
    var started = cpu(@idle, 0)
    if started >= 0 borrowed or= 1 shl started
  loop while started >= 0 and started < cog
  for other = 0 to 7
    if borrowed shr other and 1 cpustop(other)
  next
  return started <> cog
end function

function getrnd() as uinteger
  return random.any()
end function

sub waitx(clocks)
  support.wait_clocks(clocks)
end sub

sub clkset(mode, frequency)
  clkfreq, clkmode = frequency, mode
  __hubset(mode)
end sub

sub _reboot()
  __hubset(&h80)
end sub

sub pinhi(pin)
  pins.drive(pin, -1)
end sub

sub pinlo(pin)
  pins.drive(pin, 0)
end sub

sub pintoggle(pin)
  pins.toggle(pin)
end sub

sub pinfloat(pin)
  pins.release(pin)
end sub

sub _dirh(pin)
  direction(pin) = output
end sub

sub _dirl(pin)
  direction(pin) = input
end sub

#endif
