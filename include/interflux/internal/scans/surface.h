#ifndef interflux_internal_scans_surface_h
#define interflux_internal_scans_surface_h

#include <interflux/internal/scans/surface_values.h>

namespace Interflux::internal::Scans
{
  using Float3 = std::array<float, 3>;

  /// Two materials that touch. The normal points from the first to the second.
  using MaterialPair = std::array<MaterialIndex, 2>;

  /**
   * This rank's share of the interface, as a surface net. Each face between two
   * materials has a facet, a quadrilateral or in 2D a line. Its vertices are
   * the face's corners, each moved to the mean of the crossings round it.
   * Sheets that meet at a corner, as at a junction, have a vertex each.
   *
   * A facet stands for the area A |n·e|, where its face has the area A and the
   * normal e. The faces along e cover the interface's projection, which is
   * smaller than the interface by |n·e|, so the sum over the three directions
   * is Σ (n·e)² = 1 times the true area, where the staircase has up to √3
   * times.
   *
   * The surface is not stored. It is made a layer of voxels at a time, along
   * the last axis. This rank's layer k lies between its planes of corners k
   * and k + 1.
   */
  class Surface
  {
  public:
    struct Facet
    {
      std::uint32_t voxel; ///< The one before the face, in a field.
      std::uint8_t  axis;  ///< The face's normal.
      /// Whether that voxel is of the pair's second material.
      bool          is_reversed;
      std::uint16_t pair;
      float         area;  ///< In faces normal to x.
      float         share; ///< Crossing::share, from the pair's first material.
      Float4        normal; ///< From that material, with a zero.
      /// In turn; two in 2D. Twice the number in its plane, plus 1 in the later
      /// of the layer's two.
      std::array<std::uint32_t, 4> vertices;

      /// The entry of vertex @p v in the arrays of the two @p planes.
      template <typename Entry>
      Entry &at_vertex(const unsigned int            v,
                       const std::array<Entry *, 2> &planes) const
      {
        return planes[vertices[v] & 1][vertices[v] >> 1];
      }

      /// Add @p values to the entries of two vertices, or of four.
      void add_to_vertices(const SurfaceValues                  &values,
                           const bool                            has_four,
                           const std::array<SurfaceValues *, 2> &planes) const
      {
        SurfaceValues &first  = at_vertex(0, planes),
                      &second = at_vertex(1, planes);
        if (has_four)
          {
            SurfaceValues &third  = at_vertex(2, planes),
                          &fourth = at_vertex(3, planes);
            third += values;
            fourth += values;
          }
        first += values;
        second += values;
      }
    };

    struct Vertex
    {
      Float3        point; ///< In voxels from the image's lower corner.
      std::uint16_t pair;

      /// The number along an axis of the corner that it has moved from.
      std::uint32_t corner(const unsigned int axis) const
      {
        return static_cast<std::uint32_t>(2 * point[axis] + 1) / 2;
      }
    };

    struct Plane
    {
      std::vector<Vertex> vertices;
      /// By corner, a bit for each edge round it that joins two materials.
      std::vector<std::uint16_t> cuts;
      /// By corner, the number of its first vertex, if it has any.
      std::vector<std::uint32_t> first_vertex;
    };
    /**
     * The later material of a pair comes first, unless @p oriented has the pair
     * the other way round. Collective.
     */
    Surface(const Microstructure            &microstructure,
            const std::vector<MaterialPair> &oriented);

    const Microstructure &microstructure;
    const Slab           &slab;

    /// The pairs that touch anywhere in the image.
    const std::vector<MaterialPair> &pairs() const
    {
      return touching;
    }

    unsigned int vertices_per_facet() const
    {
      return slab.grid.dim == 2 ? 2 : 4;
    }

    /// A rank's first plane is a copy of the last of the rank before.
    bool owns_plane(const Index k) const
    {
      return k > 0 || slab.rank == 0;
    }

    Vector3 position(const Vertex &vertex) const
    {
      return slab.grid.point_at(vertex.point);
    }

    void make_plane(Index k, Plane &plane) const;

    /// Make the @p facets of the layer @p k, between its two @p planes.
    void make_layer(Index                               k,
                    const std::array<const Plane *, 2> &planes,
                    std::vector<Facet>                 &facets) const;

  private:
    void          find_pairs(const std::vector<MaterialPair> &oriented);
    std::uint16_t pair_of(const Index voxel, const Index other) const
    {
      return pair_indices[microstructure.material(voxel) *
                            microstructure.voxel_counts().size() +
                          microstructure.material(other)];
    }

    std::vector<MaterialPair>  touching;
    std::vector<std::uint16_t> pair_indices;
  };
} // namespace Interflux::internal::Scans

#endif
