/* Finds the store that damaged a watched byte, while a case is replayed. */
