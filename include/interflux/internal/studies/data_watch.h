#ifndef interflux_internal_studies_data_watch_h
#define interflux_internal_studies_data_watch_h

#include <interflux/internal/problem/laws.h>

#include <deal.II/base/bounding_box.h>

#include <map>
#include <vector>

namespace Interflux::internal
{
  /**
   * Looks ahead at the data that depend on t. An error estimate sees only the
   * ends of a step, so without this a long step could leap over a pulse.
   *
   * Each law is sampled on a lattice in the domain's bounds, at equal intervals
   * of time. An interval is halved while the law changes steeply in it, or its
   * Law::bounds show that it may hide a pulse. The bounds over the whole domain
   * serve as two more points, so a pulse between those of the lattice is seen
   * too. No grid is involved, so all ranks and cycles see the same.
   */
  class DataWatch
  {
  public:
    template <int dim>
    DataWatch(const Laws<dim>        &laws,
              const BoundingBox<dim> &bounds,
              double                  end);

    /// Whether any law changes in time.
    bool has_data() const
    {
      return !series.empty();
    }

    /// Whether a step from @p start to @p stop is short enough to follow the
    /// changes of all data. A step that @p is_fixed by the user is refused only
    /// if it would leap over a pulse.
    bool follows(double start, double stop, bool is_fixed = false) const;

    /// Whether no data change between two times.
    bool is_constant(double from, double to) const;

    /**
     * A low guess of how much the data will change u, in materials with at most
     * this @p capacity and @p conductivity whose nodes have this @p spacing.
     */
    double
    least_response(double capacity, double conductivity, double spacing) const;

    /// The times at which a law jumps everywhere at once, in order.
    std::vector<double> jumps;

    /// The times at which the laws have their pulses.
    std::vector<double> peaks;

    /// The warnings about laws whose pulses the steps may miss.
    std::vector<std::string> warnings;

    /// The samples of one law.
    struct Series
    {
      /// Find the `ranges` and the `impulse`.
      void measure();

      /// The values at any time, by linear interpolation.
      std::vector<double> at(double time) const;

      /// Whether a @p deviation that lasts for a @p duration is worth
      /// following.
      bool matters(double deviation, double duration) const;

      Role   role    = Role::source;
      double density = 1; ///< See GivenLaw.
      /// The law's samples by time and then by point. A sample is zero where
      /// the law has no value.
      std::map<double, std::vector<double>> values;
      /// For each point, the greatest sample less the least one.
      std::vector<double> ranges;
      std::size_t         liveliest = 0; ///< The point with the largest range.
      /// At the `liveliest` point, the integral over time of the law's distance
      /// from its value at rest.
      double impulse = 0;
    };

  private:
    std::vector<Series> series;
    /// The intervals of time over which a law changes. The key is the end of an
    /// interval, and the value is its start.
    std::multimap<double, double> changes;
  };
} // namespace Interflux::internal

#endif
