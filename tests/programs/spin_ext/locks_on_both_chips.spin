' LOCKSET gives the lock's earlier state, even to the cog that holds it. suite: targets=p1,p2
CON
  _clkmode = xtal1 + pll16x
  _xinfreq = 5_000_000

PUB main | lock
  lock := locknew
  show(lockset(lock))
  show(lockset(lock))
  show(lockclr(lock))
  show(lockclr(lock))
  _txraw(10)

PRI show(truth)
  _txraw("0" - truth)
