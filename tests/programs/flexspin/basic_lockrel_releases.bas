' `_lockrel` releases a lock, so that it can be taken again.
var lock = _locknew()
print _locktry(lock) <> 0
_lockrel(lock)
print _locktry(lock) <> 0; " "; _locknew() <> lock
