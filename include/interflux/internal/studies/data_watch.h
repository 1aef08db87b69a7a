#ifndef interflux_internal_studies_data_watch_h
#define interflux_internal_studies_data_watch_h

#include <interflux/internal/problem/laws.h>

#include <deal.II/base/bounding_box.h>
#include <mpi.h>
#include <set>
#include <vector>

namespace Interflux::internal
{
  /**
   * Looks ahead at the data that depend on t. An error estimate sees only the
   * ends of a step, so without this a long step could leap over a pulse.
   *
   * Each law is sampled on a lattice in the domain's bounds at equal intervals
   * of time. No grid is involved, so all ranks and cycles see the same.
   */
  class DataWatch
  {
  public:
    static constexpr unsigned int n_intervals = 2000;

    template <int dim>
    DataWatch(const Laws<dim>        &laws,
              const BoundingBox<dim> &bounds,
              double                  end);

    bool has_data() const
    {
      return !series.empty();
    }

    /// Whether a step from one time to the other follows all data roughly.
    bool follows(double from, double to) const;

    /// Whether no data change between two times.
    bool is_constant(double from, double to) const;

    /**
     * A low guess of how much the data will change u, where a source of 1
     * changes it by @p per_source and a flux of 1 by @p per_flux.
     */
    double least_response(double per_source, double per_flux) const;

    /// The times at which a law jumps everywhere at once, in order.
    std::vector<double> jumps;

    /// About laws of t that no sample shows to change.
    std::vector<std::string> warnings;

  private:
    struct Series
    {
      const double *at(const std::size_t sample) const
      {
        return &values[sample * n_points];
      }

      Role        role     = Role::source;
      std::size_t n_points = 0;
      std::vector<double>
        values; ///< By time and then by point. Zero where there is none.
      std::vector<double> ranges;        ///< By point.
      std::size_t         liveliest = 0; ///< The point with the largest range.
    };

    /// Whether one jumps in the interval that ends at a @p sample.
    static bool jumps_before(const Series &one, std::size_t sample);

    double              interval;
    std::vector<Series> series;
    std::set<std::size_t>
      changes; ///< The samples that differ from the one before.
  };
} // namespace Interflux::internal

#endif
