#ifndef interflux_internal_scans_loading_h
#define interflux_internal_scans_loading_h

#include <interflux/internal/scans/linearization.h>
#include <interflux/internal/scans/network_solver.h>

#include <set>

namespace Interflux::internal::Scans
{
  /// Where a condition on a @p face of the image is evaluated for a @p voxel
  /// beside it: in the middle of the voxel's side on that face.
  Site site_on_face(const Microstructure       &microstructure,
                    const std::array<Index, 3> &voxel,
                    unsigned int                face);

  /**
   * Set the boundary links and the grounds of a @p network for some @p loads,
   * and return the rest of its equations, with a first guess of zero. Laws of u
   * need their @p tangents. Collective. Throws what the data throw.
   */
  NetworkProblem apply_loads(const Loads         &loads,
                             const Linearization *tangents,
                             Network             &network);

  /// The flux out of the materials, in the problem's units.
  struct Outflows
  {
    std::vector<double> net;   ///< The integral of v·n, by boundary.
    std::vector<double> gross; ///< That of its size.
    /// What the iteration leaves of the balance of these and the sources.
    double imbalance = 0;
  };

  /// For the solution @p u of a @p problem from apply_loads(), whose values are
  /// all lower by an @p offset than the @p loads have them. The @p scale is
  /// that of the Linearization, if there is one. Collective.
  Outflows measure_outflows(const Loads              &loads,
                            const Network            &network,
                            const NetworkProblem     &problem,
                            const LargeArray<double> &u,
                            double                    offset,
                            double                    scale);

  /// The boundaries on which a prescribed value meets another one at a face of
  /// the image. Data that vary must differ by a tenth of the @p range of u.
  /// Collective.
  std::set<unsigned int>
  find_meeting_values(const Loads &loads, const Network &network, double range);
} // namespace Interflux::internal::Scans

#endif
