' A device gets a line feed alone at the end of a line.
sub send(code as integer)
  print code; " ";
end sub
open SendRecvDevice(@send, nil, nil) as #3
print #3, "a"
print "done"
