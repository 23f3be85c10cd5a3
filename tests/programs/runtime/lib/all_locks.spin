PUB take_all | lock
  repeat while (lock := locknew) => 0
    lockset(lock)
