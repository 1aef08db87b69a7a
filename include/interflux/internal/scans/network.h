#ifndef interflux_internal_scans_network_h
#define interflux_internal_scans_network_h

#include <interflux/internal/scans/contact_links.h>

namespace Interflux::internal::Scans
{
  /// What the links of a Network are made from. It may depend on u and on the
  /// time.
  struct LinkCoefficients
  {
    /// Links that follow u need its values in @p u, with one layer of the halo.
    /// Collective. Throws what the laws throw.
    LinkCoefficients(const Microstructure     &microstructure,
                     const Laws               &laws,
                     const LargeArray<double> *u);

    const Conductivities conductivities;
    const double         unit; ///< See Network::unit.
    const ContactLinks   contacts;
  };

  /**
   * The finite volume equations Σ g (u_i - u_j) + ground_i (u_i - ambient_i) =
   * load_i, as a network with a node at each voxel's centre and a link of
   * conductance g across each face. The ground stands for a reaction, and for
   * the skins that tie a voxel to a value. A link takes the entry of a diagonal
   * conductivity that belongs to its axis.
   *
   * A link of length h and area A between two materials is a series circuit,
   *
   *     A / g = θ h / β₁ + (1 - θ) h / β₂ + R / |n·e|,
   *
   * where the interface, with the normal n and the resistance R, cuts the link
   * along e at the share θ. This is exact for a flux across a plane interface.
   *
   * A flux along the interface also uses the wedges of material that the
   * staircase gives to the other side, and loses those that it takes from it.
   * So a link within one material that has no such link beside it reaches
   * sideways to the interface, in place of the edge of its face. For a plane
   * void in 2D this makes the face's flux the exact difference of the stream
   * function. In 3D the two directions in a face count with the squares of the
   * normal's components in it, which keeps the cross-section of the material.
   * If the other side conducts, only the excess over its conductivity is moved,
   * less what the link between the two materials already carries. A skin
   * with a transfer counts as a contact with a perfect conductor.
   *
   * A ContactCondition counts as the resistance that its tangent has at each
   * link. The links then join the unknowns of ContactLinks, which are scaled.
   *
   * No link is added or removed, so the network has the image's topology. On
   * the staircase all this reduces to harmonic means.
   */
  class Network
  {
  public:
    using Coefficients = std::shared_ptr<const LinkCoefficients>;

    /**
     * All faces of the image that are not periodic start insulated, and no
     * voxel has a ground. Links that do not follow u need no @p given
     * coefficients. The links beside the contacts gain by the tangents in the
     * @p shaping ones, or by their own if those are null. Collective. Throws
     * what the laws throw.
     */
    Network(const Microstructure &microstructure,
            const Laws           &laws,
            Coefficients          given   = nullptr,
            const Coefficients   &shaping = nullptr);

    const Microstructure &microstructure;
    const Slab           &slab;
    const Laws           &laws;
    const Coefficients    coefficients;
    const Conductivities &conductivities;

    /// False if a conductivity varies within a material, or a skin or a contact
    /// has a condition.
    const bool is_plain;

    /// The unit of all conductances here. It keeps them within a float's range.
    const double unit;

    const ContactLinks &contacts;

    /// 1 unless the voxel is in a void. This includes the halo.
    const std::uint8_t &conducts(const Index voxel) const
    {
      return conducting[voxel];
    }

    /// The conductance from each voxel to the next along an axis. A link to the
    /// halo beyond a face of the image ties the voxel to a boundary value.
    const LargeArray<float> &links(const unsigned int axis) const
    {
      return conductances[axis];
    }

    /// The flux of @p u from a @p voxel to the next along an @p axis, in the
    /// unit of the network.
    double flux_along(const Index               voxel,
                      const unsigned int        axis,
                      const LargeArray<double> &u) const
    {
      if (const ContactLink *link = contacts.find(voxel, axis))
        return contacts.flux(*link, u);
      return conductances[axis][voxel] * contacts.scale_at(voxel) *
             (u[voxel] - u[voxel + slab.stride[axis]]);
    }

    /// By voxel. It is empty unless Laws::has_ground().
    LargeArray<float> ground;

    /// The edges of a voxel, stretched so that the mean conductivity is
    /// isotropic.
    Vector3 stretched_edges() const;

    /// The conductance for u from the centre of a voxel at a face to that face.
    float to_face(Index voxel, unsigned int face) const;

    /// The link from a voxel at a face of the image to the halo beyond.
    float boundary_link(const Index voxel, const unsigned int face) const
    {
      return conductances[face / 2][link_beyond(voxel, face)];
    }

    /// Call `work(voxel, beyond, conductance)` for the links at a @p face that
    /// tie an owned voxel to a boundary value.
    template <typename Work>
    void for_boundary_links(const unsigned int face, const Work &work) const
    {
      if (!slab.grid.periodic[face / 2])
        slab.for_face(face, [&](const Index voxel, const auto &) {
          if (const double link = boundary_link(voxel, face); link > 0)
            work(voxel, voxel + slab.outward(face), link);
        });
    }

    void set_boundary_link(const Index        voxel,
                           const unsigned int face,
                           const float        value)
    {
      conductances[face / 2][link_beyond(voxel, face)] = value;
    }

    /// The integral of β grad a · grad b, for two cell problems' solutions.
    /// Collective.
    double mutual_dissipation(const LargeArray<double> &a,
                              const LargeArray<double> &b) const;

  private:
    Index link_beyond(const Index voxel, const unsigned int face) const
    {
      return face % 2 == 0 ? voxel - slab.stride[face / 2] : voxel;
    }

    void assemble_row(const Row &row);

    /// Turn the links of a @p row into those of the scaled unknowns, and enter
    /// the contacts.
    void add_contacts(const Row &row);

    /// The most voxels that assemble_run() takes.
    static constexpr Index longest_run = 256;

    /// Make the links of @p n voxels in a row, whose conductivities are @p
    /// bulk.
    void
    assemble_run(Index start, Index n, const double *bulk, unsigned int axis);

    // These return a link's conductance times its length over its area.
    double across_interface(Index voxel, unsigned int axis) const;
    /// The conductivity that a @p voxel has in common with the one a step to
    /// the @p side, and that passes their contact.
    double common_with(Index voxel, Index side, unsigned int axis) const;
    /// What a link from a @p voxel along an @p axis into another material
    /// carries beyond the conductivity that the two have in @p common, and what
    /// is left of the other material's conductivity. The link's own material is
    /// that of the first voxel if it @p is_first.
    std::array<double, 2> beyond_common(Index        voxel,
                                        unsigned int axis,
                                        bool         is_first,
                                        double       common) const;

    template <bool has_tables>
    double gain_at_side(Index        voxel,
                        Index        next,
                        unsigned int axis,
                        Index        side,
                        Index        along) const;

    /// Along each axis, and for each pair of materials in either order, the
    /// value of common_with() in a plain network.
    std::array<std::vector<double>, 3> in_common;

    /// The link of a contact that decides the gains beside it, if there is one.
    /// Its slopes are in the unit of this network.
    std::optional<ContactLink> shaping_link(Index        voxel,
                                            unsigned int axis) const;

    const Coefficients shaping;

    LargeArray<std::uint8_t>         conducting;
    std::array<LargeArray<float>, 3> conductances;
  };
} // namespace Interflux::internal::Scans

#endif
