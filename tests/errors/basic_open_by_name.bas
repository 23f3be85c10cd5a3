open "log.txt" for output as #2 ' error: supported
