#ifndef interflux_internal_output_progress_display_h
#define interflux_internal_output_progress_display_h

#include <interflux/problem/settings.h>

#include <chrono>
#include <condition_variable>
#include <iosfwd>
#include <mutex>
#include <optional>
#include <thread>

namespace Interflux::internal
{
  /// Such as `solve: iteration 12, residual 3.0e-05`.
  std::string progress_text(const Progress &progress);

  /**
   * Shows the phase, iteration and residual once a phase has lasted a while.
   * A phase without iterations reports only its start, so a thread keeps time.
   */
  class ProgressDisplay
  {
  public:
    /// A time in seconds.
    using Duration = std::chrono::duration<double>;

    /// Where and how often to print.
    struct Style
    {
      bool     in_place; ///< Rewrite one line, or else add lines.
      Duration delay;    ///< Phases shorter than this are not shown.
      Duration interval; ///< Between two lines of a phase.
    };

    /// The style that suits standard output: a terminal's or a log's.
    static Style style_of_standard_output();

    /// @p out must outlive this object.
    ProgressDisplay(std::ostream &out, const Style &style);

    ~ProgressDisplay();

    /// Note where the computation stands.
    void update(const Progress &progress);

    /// End the phase and erase its line. The stream is free until update().
    void clear();

  private:
    using Clock = std::chrono::steady_clock;
    using Time  = std::chrono::time_point<Clock, Duration>;

    void keep_time();
    void print();

    std::ostream &out;
    const Style   style;

    std::mutex              mutex;
    std::condition_variable changed;
    std::optional<Progress> current;
    Time                    phase_start;
    Time                    next_line;
    std::size_t             shown_length = 0;
    bool                    stopping     = false;
    std::thread             timekeeper;
  };
} // namespace Interflux::internal

#endif
