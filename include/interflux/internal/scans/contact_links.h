#ifndef interflux_internal_scans_contact_links_h
#define interflux_internal_scans_contact_links_h

#include <interflux/internal/scans/conductivities.h>

namespace Interflux::internal::Scans
{
  /**
   * A link across a ContactCondition, linearised about some u. It has the area
   * A |n·e| of its facet in the Surface, and the condition is in series with
   * the materials on both sides. Fluxes are in Network::unit, and arrays of two
   * are for the voxel before the face and the one after it.
   */
  struct ContactLink
  {
    std::uint32_t voxel; ///< The one before the face.
    std::uint8_t  axis;

    /// How much the flux out of each voxel rises with its u.
    std::array<float, 2> slopes;

    float area; ///< Over the area of the face.
    float
      law_share; ///< Of the link's resistance, that lies in the contact itself.

    /// The resistance of the GainedLayer on each side, which the link gives
    /// back as a WallTerm does. It is for the area of the face.
    std::array<float, 2> lost;

    /// The flux from the first voxel to the second, beside what the conductance
    /// of the link gives.
    double offset;
  };

  /**
   * All the links across the contact conditions of a rank, and those in one
   * layer of its halo.
   *
   * Where a law weighs the two sides differently, as a partition does, the
   * equations for u are not symmetric. So the network's unknown is u times a
   * scale for each material, as for the finite elements. A link takes the
   * larger of its two scaled slopes, which never overshoots the law, and the
   * nonlinear iteration makes up for the rest.
   */
  class ContactLinks
  {
  public:
    /// Laws of u need the values of @p u, with one layer of the halo. The @p
    /// unit is that of the Network. Collective. Throws InputError where a law
    /// has no value.
    ContactLinks(const Microstructure     &microstructure,
                 const Laws               &laws,
                 const Conductivities     &conductivities,
                 double                    unit,
                 const LargeArray<double> *u);

    bool empty() const
    {
      return rows.empty();
    }

    /// The link from a @p voxel to the next along an @p axis. Null if there is
    /// none.
    const ContactLink *find(Index voxel, unsigned int axis) const;

    /// For the scaled unknowns.
    float conductance(const ContactLink &link) const;

    /// The flux through a @p link from the first voxel to the second, as it was
    /// linearised.
    double flux(const ContactLink &link, const LargeArray<double> &u) const
    {
      return conductance(link) * scaled_drop(link, u) + link.offset;
    }

    /// The drop of the scaled unknowns over a @p link.
    double scaled_drop(const ContactLink        &link,
                       const LargeArray<double> &u) const
    {
      const Index next = link.voxel + slab.stride[link.axis];
      return scale_at(link.voxel) * u[link.voxel] - scale_at(next) * u[next];
    }

    double scale(const MaterialIndex m) const
    {
      return scales.empty() ? 1 : scales[m];
    }

    double scale_at(const Index voxel) const
    {
      return scale(microstructure.material(voxel));
    }

    /// Whether any scale is not one.
    bool has_scales() const
    {
      return !scales.empty();
    }

    /// By material, the factor for an error of u before it is compared with the
    /// range of all. It is above one where a contact keeps u much smaller than
    /// elsewhere.
    std::vector<double> error_weights() const;

    /// The error of u in the material @p m that goes with some @p error of the
    /// scaled unknowns. Both are the same share of their largest values.
    double unscaled(MaterialIndex m, double error) const;

    /// Call `work(link)` for those that start in the voxels of a @p row.
    template <typename Work>
    void for_links(const Row &row, const Work &work) const
    {
      if (!empty())
        for (const ContactLink &link : rows[row.start / slab.stride[1]])
          if (link.voxel >= row.start &&
              link.voxel < row.start + slab.grid.extent[0])
            work(link);
    }

    /// Move the offsets of all links to the @p load of their voxels.
    void add_offsets(LargeArray<double> &load) const;

  private:
    /// Whether a link from a @p voxel along an @p axis lies within the image
    /// and within one layer of the halo.
    bool is_needed(const std::array<Index, 3> &voxel, unsigned int axis) const;

    /// The link from a @p voxel along an @p axis, with its whole flux as the
    /// offset.
    ContactLink
    link_at(Index voxel, unsigned int axis, const LargeArray<double> *u) const;

    void choose_scales(const LargeArray<double> &u);

    const Microstructure &microstructure;
    const Slab           &slab;
    const Laws           &laws;
    const Conductivities &conductivities;
    const double          unit;

    /// For each row of a field, in the order of their voxels.
    std::vector<std::vector<ContactLink>> rows;

    /// By material, the largest |u| and the scale.
    std::vector<double> sizes, scales;
    double              largest_size = 0;
  };
} // namespace Interflux::internal::Scans

#endif
