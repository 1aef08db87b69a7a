#pragma once
#include <cstdlib>
#define tune(name, value)                                                      \
  ([] {                                                                        \
    static const char  *t = std::getenv("T_" name);                            \
    static const double v = t ? std::atof(t) : -1e300;                         \
    return v;                                                                  \
  }() == -1e300 ?                                                              \
     (value) :                                                                 \
     [] {                                                                      \
       static const double v = std::atof(std::getenv("T_" name));              \
       return v;                                                               \
     }())
