#!/bin/bash
# Builds with assertions, AddressSanitizer and UBSan, and runs the quick tests so. It needs what scripts/test.sh installs.
# shellcheck source=scripts/support/setup.sh
source "$(dirname "$0")/support/setup.sh"

build build/sanitized --preset sanitized
export ASAN_OPTIONS=allocator_may_return_null=1:handle_sigill=1
export LSAN_OPTIONS="suppressions='$PWD/tests/support/leaks.supp':print_suppressions=0"
run_tests build/sanitized -m 'not release and not slow'
