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

  /// Call `work(index, voxel)` for the voxels that conduct at a @p face that is
  /// not periodic.
  template <typename Work>
  void for_conductors_at(const Network     &network,
                         const unsigned int face,
                         const Work        &work)
  {
    if (!network.slab.grid.periodic[face / 2])
      network.slab.for_face(
        face, [&](const Index i, const std::array<Index, 3> &voxel) {
          if (network.conducts(i))
            work(i, voxel);
        });
  }

  /// The term c du/dt of a time step, with du/dt = leading (u - rest).
  struct Accumulation
  {
    LargeArray<float>  capacities;
    double             leading = 0;
    LargeArray<double> rest;
  };

  /// What a solve has beside its Loads.
  struct LinearTerms
  {
    const Linearization *tangents = nullptr; ///< Of the laws of u in the loads.
    const Accumulation  *accumulation = nullptr;

    /// If set, the solve is for a change of u. These terms and the contacts
    /// then enter by their slopes alone.
    bool is_change = false;
  };

  /**
   * Set the boundary links and the grounds of a @p network for some @p loads
   * and further @p terms, and return the rest of its equations, with a first
   * guess of zero. They are for u itself, and lack the contacts' offsets.
   * Collective. Throws what the data throw.
   */
  NetworkProblem
  apply_loads(const Loads &loads, const LinearTerms &terms, Network &network);

  /// Turn such a @p problem into that for the scaled unknowns of the @p
  /// network's contacts.
  void apply_scales(Network &network, NetworkProblem &problem);

  /// The boundaries on which a prescribed value meets another one at a face of
  /// the image. Data that vary must differ by a tenth of the @p range of u.
  /// Collective.
  std::set<unsigned int>
  find_meeting_values(const Loads &loads, const Network &network, double range);
} // namespace Interflux::internal::Scans

#endif
