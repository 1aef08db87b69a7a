#ifndef interflux_internal_scans_microstructure_h
#define interflux_internal_scans_microstructure_h

#include <interflux/internal/scans/slab.h>

#include <cstdint>

namespace Interflux::internal::Scans
{
  using MaterialIndex = std::uint8_t;
  using Vector3       = std::array<double, 3>;

  /// A vector in space and a fourth number, which the compiler treats as one.
  using Float4 [[gnu::vector_size(16)]] = float;

  /// The scalar product in space.
  inline float dot(const Float4 a, const Float4 b)
  {
    const Float4 terms = a * b;
    return terms[0] + terms[1] + terms[2];
  }

  /// Where the interface crosses the line between two neighbouring centres.
  struct Crossing
  {
    float  share;  ///< Of the line, that lies in the first voxel's material.
    Float4 normal; ///< Of unit length, out of the first voxel's material.
  };
  /**
   * The materials of an image, and the interface between them.
   *
   * Every voxel's centre lies in the voxel's own material. So the interface
   * crosses exactly those lines between face neighbours that join two
   * materials, and smoothing it can neither open a wall nor shut a channel.
   * Where it crosses them follows from a positive margin s at each centre: the
   * level set of a material is s in its own voxels and -s in all others, and is
   * linear between centres.
   *
   * In a grey image the margin is the distance of the grey from the threshold.
   * In a segmented image each material's indicator χ is blurred by a Gaussian G
   * and sharpened to (√2 G - G²)χ / (√2 - 1), whose contours, unlike those of
   * Gχ, do not shrink in proportion to their curvature. The margin is the lead
   * of the voxel's own material over the next. Without margins the interface is
   * the staircase.
   */
  class Microstructure
  {
  public:
    /// The staircase of the owned voxels in @p materials. Collective.
    Microstructure(const Slab               &slab,
                   LargeArray<MaterialIndex> materials,
                   unsigned int              n_materials);

    /// Smooth the staircase of a segmented image. Collective.
    void smooth();

    /// Follow a grey image, given grey minus threshold. Collective.
    void follow_contour(LargeArray<float> greys);

    /**
     * Average the normals of a smoothed staircase over three voxels each way.
     * The ripple of the voxels otherwise adds 2% to 4% to the area of a curved
     * surface. This takes longer, and pays where a flux is given per area.
     */
    void widen_normals()
    {
      has_wide_normals = is_smooth();
    }

    const Slab &slab;

    /// How well the interface is known.
    struct Uncertainty
    {
      float place; ///< In voxels.
      float area;  ///< Relative.
    };

    /// A staircase acts like a smooth interface a quarter to a half of a voxel
    /// away, and overstates areas by half. Smoothing leaves a fraction of that.
    Uncertainty uncertainty() const
    {
      return !is_smooth()                ? Uncertainty{0.4, 0.5} :
             has_wide_normals || is_grey ? Uncertainty{0.06, 0.02} :
                                           Uncertainty{0.06, 0.05};
    }

    bool is_smooth() const
    {
      return !margins.empty();
    }

    /// Whether the greys say where the interface lies within a voxel.
    bool follows_greys() const
    {
      return is_grey;
    }

    const MaterialIndex &material(const Index voxel) const
    {
      return materials[voxel];
    }

    /// The number of voxels of each material in the whole image.
    const std::vector<double> &voxel_counts() const
    {
      return counts;
    }

    /// The number of faces between two materials in the whole image.
    double n_facets() const
    {
      return facet_count;
    }

    /// Positive in the material @p own. Only for a smooth interface.
    float level_set(const Index voxel, const MaterialIndex own) const
    {
      static constexpr float signs[2] = {-1, 1};
      return signs[materials[voxel] == own] * margins[voxel];
    }

    /// Crossing::share between a voxel and a neighbour of another material.
    float share(const Index voxel, const Index neighbor) const
    {
      // A centre on the interface would have a link of no resistance.
      constexpr float least = 0.02;
      if (!is_smooth())
        return 0.5;
      const float exact = margins[voxel] / (margins[voxel] + margins[neighbor]);
      return exact < least ? least : exact > 1 - least ? 1 - least : exact;
    }

    /**
     * Whether @p voxel is the last that shows of a sheet, such as the crevice
     * between two grains, that is one voxel thick along the step @p across and
     * is gone one step against @p inward. A bump on a body is no sheet.
     */
    bool
    ends_sheet(const Index voxel, const Index across, const Index inward) const
    {
      const auto is_like = [&](const Index shift) {
        return materials[voxel + shift] == materials[voxel];
      };
      return !(is_like(-across) | is_like(across) | is_like(-inward - across) |
               is_like(-inward + across) |
               (is_like(inward - across) & is_like(inward + across)));
    }

    /// Between a voxel and the next along an axis, of another material.
    Crossing crossing(const Index voxel, const unsigned int axis) const
    {
      return is_smooth() ? smooth_crossing(voxel, axis) :
                           Crossing{0.5, unit_vectors[axis]};
    }

  private:
    static constexpr Float4 unit_vectors[3] = {
      {1, 0, 0, 0}, {0, 1, 0, 0}, {0, 0, 1, 0}};

    Crossing smooth_crossing(Index voxel, unsigned int axis) const;

    /// The descent of the level set of a @p voxel's material, at the share @p
    /// cut of the way to the next along an @p axis, by means over three voxels
    /// each way.
    Float4 wide_descent(Index voxel, unsigned int axis, float cut) const;

    /// @p raised is a spare field.
    void keep_thin_features(LargeArray<float> raised);

    LargeArray<MaterialIndex> materials;
    LargeArray<float>         margins;
    /// The shortest edge of a voxel over each of its edges, and a zero.
    Float4              per_edge = {};
    std::vector<double> counts;
    double              facet_count = 0;
    bool                is_grey = false, has_wide_normals = false;
  };
} // namespace Interflux::internal::Scans

#endif
