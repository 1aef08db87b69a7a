#include <interflux/internal/base/machine.h>
#include <interflux/internal/output/progress_display.h>

#include <unistd.h>

#include <cmath>
#include <cstdlib>
#include <iomanip>
#include <ostream>
#include <sstream>

namespace Interflux::internal
{
  std::string progress_text(const Progress &progress)
  {
    std::ostringstream line;
    line << progress.phase;
    if (progress.time > 0)
      line << ": step " << progress.iteration << ", t = " << progress.time;
    else if (progress.seconds_left > 0)
      line << ": iteration " << progress.iteration << ", about "
           << std::ceil(progress.seconds_left) << " s left";
    else if (progress.iteration > 0)
      line << ": iteration " << progress.iteration << ", residual "
           << std::scientific << std::setprecision(1) << progress.residual;
    return line.str();
  }

  ProgressDisplay::Style ProgressDisplay::style_of_standard_output()
  {
    // A launcher may give each rank a terminal even when it writes a log.

    if (isatty(STDOUT_FILENO) != 0 && launched_ranks() == 0)
      return {true, Duration(0.3), Duration(0.1)};
    return {false, Duration(2), Duration(10)};
  }

  ProgressDisplay::ProgressDisplay(std::ostream &out, const Style &style)
    : out(out)
    , style(style)
    , timekeeper([this] { keep_time(); })
  {}

  ProgressDisplay::~ProgressDisplay()
  {
    clear();
    {
      const std::lock_guard lock(mutex);
      stopping = true;
    }
    changed.notify_one();
    timekeeper.join();
  }

  void ProgressDisplay::update(const Progress &progress)
  {
    const std::lock_guard lock(mutex);
    if (!current || current->phase != progress.phase)
      {
        // A line that is on the screen must not name a phase that has ended.
        phase_start = Clock::now();
        next_line = shown_length > 0 ? phase_start : phase_start + style.delay;
        changed.notify_one();
      }
    current = progress;
  }

  void ProgressDisplay::clear()
  {
    const std::lock_guard lock(mutex);
    current.reset();
    if (shown_length > 0)
      out << '\r' << std::string(shown_length, ' ') << '\r' << std::flush;
    shown_length = 0;
  }

  void ProgressDisplay::keep_time()
  {
    std::unique_lock lock(mutex);
    while (!stopping)
      if (!current)
        changed.wait(lock);
      else if (const Duration rest = next_line - Clock::now(); rest.count() > 0)
        changed.wait_for(lock, rest);
      else
        {
          print();
          next_line = Clock::now() + style.interval;
        }
  }

  void ProgressDisplay::print()
  {
    std::ostringstream line;
    line << "  " << progress_text(*current);
    line << " (" << std::fixed << std::setprecision(style.in_place ? 1 : 0)
         << Duration(Clock::now() - phase_start).count() << " s)";

    std::string text = line.str();
    if (style.in_place)
      {
        shown_length = std::max(shown_length, text.size());
        text.resize(shown_length, ' ');
        out << '\r' << text << std::flush;
      }
    else
      out << text << std::endl;
  }
} // namespace Interflux::internal
