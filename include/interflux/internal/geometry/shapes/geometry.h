#ifndef interflux_internal_geometry_shapes_geometry_h
#define interflux_internal_geometry_shapes_geometry_h

#include <interflux/internal/geometry/shapes/layout.h>
#include <interflux/internal/geometry/shapes/level_sets.h>
#include <interflux/internal/geometry/shapes/named_faces.h>
#include <interflux/internal/problem/materials.h>

namespace Interflux::internal
{
  /// Marks a missing entry in a table of indices.
  inline constexpr unsigned int no_index = numbers::invalid_unsigned_int;

  /// A leaf of the tree of shapes: a smooth function, a solid or a set of
  /// cells.
  template <int dim>
  struct SmoothLevelSet
  {
    /// A value with the function's sign.
    double value(const Point<dim> &point) const
    {
      return quadric != nullptr ? quadric->polynomial(point) :
                                  function->value(point);
    }

    /// The width of the sheet that it is a face of, or zero.
    double sheet_width() const
    {
      return quadric != nullptr ? quadric->sheet_width : 0;
    }

    FunctionPointer<dim> function;          ///< Null for a set of cells.
    const Quadric<dim>  *quadric = nullptr; ///< The function, if it is one.
    const Solid         *solid   = nullptr; ///< Likewise.
    std::set<types::material_id> cells = {};
    std::string                  key   = {}; ///< The parameter that gave it.
    bool is_whole_region = false; ///< No other level set shapes its region.
  };

  /// A Problem::Surface, in the terms of its Geometry.
  struct NamedSurface
  {
    std::string  name;
    PointSet     region   = {}; ///< Nothing if it has faces.
    NamedFaces   faces    = {};
    unsigned int material = no_index; ///< That it must bound, if any.
  };

  /// The regions of a Problem, as smooth level sets and a Layout of their
  /// signs, and its named surfaces.
  template <int dim>
  class Geometry
  {
  public:
    /// Unless @p with_edges, each region's level set is taken to be smooth.
    Geometry(const Problem<dim>   &problem,
             const Materials<dim> &materials,
             bool                  with_edges);

    const SmoothLevelSet<dim> &level_set(const unsigned int number) const
    {
      AssertIndexRange(number, leaves.size());
      return leaves[number];
    }

    unsigned int n_level_sets() const
    {
      return leaves.size();
    }

    /// Whether a shape is a sheet.
    bool has_sheets() const
    {
      return std::any_of(leaves.begin(), leaves.end(), [](const auto &leaf) {
        return leaf.sheet_width() > 0;
      });
    }

    bool has_sets_of_cells() const
    {
      return uses_cells;
    }

    const Layout &layout() const
    {
      return whole;
    }

    /// What is left of @p layout within @p radius of @p center.
    Layout
    within(const Layout &layout, const Point<dim> &center, double radius) const;

    /// The material at a point, where no region is a set of cells.
    unsigned int material_at(const Point<dim> &point) const;

    /// The set that each material claims, before later ones take their share.
    const std::map<unsigned int, PointSet> &claims() const
    {
      return regions;
    }

    const std::vector<NamedSurface> &surfaces() const
    {
      return named;
    }

    /// The sets whose borders the rules on walls and facets follow: the regions
    /// of the named surfaces, and those where the data jump.
    const std::vector<PointSet> &borders() const
    {
      return bordered;
    }

    /// Whether walls have any borders, those of faces included.
    bool has_borders() const
    {
      return !bordered.empty();
    }

    /// The numbers of the level sets at which data jump.
    const std::vector<unsigned int> &data_borders() const
    {
      return of_data;
    }

    /// Whether facets may have some.
    bool has_inner_borders() const
    {
      return is_bordered_within;
    }

    /**
     * The named surface at a point of a skin or a wall, or no_index. The
     * @p materials are the one that conducts and the void, or no_index at a
     * wall.
     * @p inward is a step of the size of round-off into the former. It decides
     * where a region's border lies on the skin.
     */
    unsigned int surface_at(const Point<dim>                  &point,
                            const Tensor<1, dim>              &inward,
                            const std::array<unsigned int, 2> &materials) const;

    /// The borders of all surfaces that are given by faces, near a @p box.
    std::vector<std::array<Coordinates, 2>>
    face_borders_near(const AlignedBox &box) const;

    /// What the solids have in common. All is zero without one.
    struct Solids
    {
      double precision = 0, sagitta = 0; ///< The largest of any.
      double faceting_angle = 0;         ///< Likewise.
      double faceting_width = 0;         ///< The least that is not zero.
    };

    const Solids &solids() const
    {
      return of_solids;
    }

    bool has_solids() const
    {
      return of_solids.precision > 0;
    }

  private:
    /// What is known of each level set at a point.
    PointSet::Substitution signs_at(const Point<dim> &point) const;

    /// Whether a sheet is among the shapes that make up a @p set.
    bool has_sheet(const PointSet &set) const;

    void     add_surface(const typename Problem<dim>::Surface &given,
                         const Materials<dim>                 &materials);
    PointSet add(const FunctionPointer<dim> &function,
                 const std::string          &key,
                 bool                        with_edges);

    std::vector<SmoothLevelSet<dim>>              leaves;
    std::map<const Function<dim> *, unsigned int> numbers;
    Layout                                        whole;
    bool                                          uses_cells = false;
    std::map<unsigned int, PointSet>              regions;
    std::vector<NamedSurface>                     named;
    std::vector<PointSet>                         bordered;
    std::vector<unsigned int>                     of_data;
    bool                                          is_bordered_within = false;
    std::vector<unsigned int>    owners; ///< See Materials::owner().
    Solids                       of_solids;
    std::optional<Exterior<dim>> exterior;
  };
} // namespace Interflux::internal

#endif
