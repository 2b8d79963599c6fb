// The linstress binary is linstress::main with no target of its own.
