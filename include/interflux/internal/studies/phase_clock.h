#ifndef interflux_internal_studies_phase_clock_h
#define interflux_internal_studies_phase_clock_h

#include <interflux/analysis/summary.h>

#include <chrono>
#include <utility>

namespace Interflux::internal
{
  /// Charges wall time to the phases of a Summary, and reports each phase.
  class PhaseClock
  {
  public:
    explicit PhaseClock(const Settings &settings)
      : settings(settings)
    {}

    /// End the current phase and begin another.
    void enter(double Seconds::*phase, const char *name)
    {
      const auto now = std::chrono::steady_clock::now();
      if (current != nullptr)
        seconds.*current += std::chrono::duration<double>(now - since).count();
      since = now;
      if (std::exchange(current, phase) != phase && phase != nullptr &&
          settings.progress && !is_muted)
        settings.progress({name, 0, 0});
    }

    /// End the current phase, and return the times since the last call.
    Seconds read()
    {
      enter(nullptr, "");
      return std::exchange(seconds, {});
    }

    /// Set while an iteration or the time steps report their own progress.
    bool is_muted = false;

  private:
    const Settings &settings;
    Seconds         seconds;
    double Seconds::                     *current = nullptr;
    std::chrono::steady_clock::time_point since;
  };
} // namespace Interflux::internal

#endif
