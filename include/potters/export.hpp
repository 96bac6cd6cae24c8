#pragma once

/// Marks what the shared library exports.
#define POTTERS_API __attribute__((visibility("default")))
