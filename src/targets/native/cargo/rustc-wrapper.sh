#!/bin/sh
# Cargo runs this in place of rustc, whose path is the first argument.
#
# The crate under test carries a mark. It is not compiled here: its command is recorded, for allocfuzz to run with
# the glue added. The other crates of the library get allocfuzz's flags. Build scripts and macros, which run on the
# host and so have no --target, get none.
for argument; do
  case $argument in
    allocfuzz_under_test) is_marked=1 ;;
    --target | --target=*) is_linked=1 ;;
  esac
done

if [ -n "$is_marked" ]; then
  printf '%s\0' "$PWD" "$@" >"$ALLOCFUZZ_SCRATCH/command"
  cat /proc/$$/environ >"$ALLOCFUZZ_SCRATCH/environment"
  exit 1
fi
if [ -n "$is_linked" ]; then
  exec "$@" "@$ALLOCFUZZ_SCRATCH/flags"
fi
exec "$@"
