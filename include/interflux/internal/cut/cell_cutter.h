#ifndef interflux_internal_cut_cell_cutter_h
#define interflux_internal_cut_cell_cutter_h

#include <deque>
#include <interflux/internal/cut/cut_cell.h>
#include <interflux/internal/cut/polyhedra/solid_in_cell.h>

namespace Interflux::internal
{
  /// How a grid is cut.
  struct CutOptions
  {
    unsigned int degree = 1; ///< Of the space for u.
    /// The level sets have detail at this scale. Zero if it is not known.
    double detail = 0;
    /// Some level sets come from images, and are only as exact as single
    /// precision.
    bool is_approximate = false;
    /**
     * Every interface lies within a cell, which has one part on each side. The
     * spaces with one unknown per node need that.
     */
    bool is_two_sided = false;
  };

  /// What the geometry makes of one cell.
  template <int dim>
  struct CellContent
  {
    unsigned int                material = outside; ///< If it is not cut.
    std::optional<CutCell<dim>> cut;
    /// Within the cell. Their parts are numbers of the pieces, and they face
    /// either way.
    std::vector<Facet<dim>> facets;
    /// The level sets of named surfaces' regions, if the cell may have a skin
    /// or a wall.
    std::vector<CellLevelSet<dim>> borders;
    unsigned int zero_faces = 0; ///< On which a level set vanishes, as bits.
    bool         is_near    = false; ///< Whether a level set comes close.
    bool         hides_feature =
      false; ///< It holds an interface that the polynomials miss.
  };

  /// Finds the pieces and facets of cells. One object serves one thread.
  template <int dim>
  class CellCutter
  {
  public:
    /// @p bounds are those of the whole grid.
    CellCutter(const Geometry<dim>    &geometry,
               const Materials<dim>   &materials,
               const CutOptions       &options,
               const BoundingBox<dim> &bounds);

    /// @p layout must hold on the cell.
    CellContent<dim> cut(const typename Triangulation<dim>::cell_iterator &cell,
                         const CellShape<dim> &shape,
                         const Layout         &layout);

    /// For each level set: bit 0 if it was negative somewhere, and bit 1 if it
    /// was zero on a whole cell.
    const std::vector<unsigned int> &signs_seen() const
    {
      return seen;
    }

  private:
    /// A level set that may vanish in the cell.
    struct Candidate
    {
      LevelSetOnCell<dim> source;
      CellLevelSet<dim>   polynomial;
      double clearance; ///< The least size of its samples, or negative if they
                        ///< differ in sign.
      Point<dim> closest;       ///< The sample that has it.
      double     sheet     = 0; ///< See Facet::sheet.
      double     precision = 0; ///< Like the cutter's, for this level set.
    };

    using Cell = typename Triangulation<dim>::cell_iterator;

    /// What is known of the set where level set @p number is negative.
    PointSet examine(unsigned int          number,
                     const Cell           &cell,
                     const CellShape<dim> &shape,
                     CellContent<dim>     &content);
    PointSet examine_function(unsigned int               number,
                              const LevelSetOnCell<dim> &source,
                              CellContent<dim>          &content);
    void     find_borders(const Cell           &cell,
                          const CellShape<dim> &shape,
                          CellContent<dim>     &content);

    /// @name Solids
    /// These exist in 3D only.
    /// @{
    PointSet examine_solid(unsigned int          number,
                           const Cell           &cell,
                           const CellShape<dim> &shape,
                           CellContent<dim>     &content);
    /// Make a candidate of each solid in the @p layout, or find that it has one
    /// sign. False if the cell needs polyhedra, and nothing is changed then.
    bool                     take_solids_as_level_sets(const Layout         &layout,
                                                       const Cell           &cell,
                                                       const CellShape<dim> &shape);
    std::optional<Candidate> smooth_candidate(unsigned int          number,
                                              const Cell           &cell,
                                              const CellShape<dim> &shape);
    void                     split_into_polyhedra(const Layout         &layout,
                                                  const CellShape<dim> &shape,
                                                  CutCell<dim>         &cut,
                                                  CellContent<dim>     &content);
    /// @}

    bool hides_feature(const Candidate &candidate) const;
    /// 1 or -1 if @p b has the zero set of @p a and the same or the opposite
    /// sign, or else 0.
    int coincidence(const Candidate &a, const Candidate &b) const;
    /// Fill in the level sets of @p cut, and return the @p layout in terms of
    /// those.
    Layout choose_level_sets(const Layout     &layout,
                             CutCell<dim>     &cut,
                             CellContent<dim> &content);
    void   split_by_one(const Layout         &layout,
                        const CellShape<dim> &shape,
                        CutCell<dim>         &cut,
                        CellContent<dim>     &content);
    void   split_by_several(const Layout         &layout,
                            const CellShape<dim> &shape,
                            CutCell<dim>         &cut,
                            CellContent<dim>     &content) const;
    /// The named surface at a point of a facet between two materials, or
    /// no_index.
    unsigned int surface_at(const SurfacePoint<dim>           &q,
                            const std::array<unsigned int, 2> &sides) const;
    void sort_pieces(CutCell<dim> &cut, CellContent<dim> &content) const;

    const Geometry<dim>   &geometry;
    const Materials<dim>  &materials;
    const CutOptions       options;
    const BoundingBox<dim> bounds;
    double                 spacing = 0;
    /// The size of the coordinates within the bounds, and in the present cell.
    double reach_of_bounds = 0, reach = 0;
    /// Distances below this, in the present cell's units, are round-off.
    double                            precision = 0;
    CutQuadrature<dim>                quadrature;
    std::map<unsigned int, PointSet>  known;
    std::map<unsigned int, Candidate> candidates;
    /// The numbers of the level sets in CellContent::borders.
    std::vector<unsigned int> border_numbers;
    std::optional<CellHull>   hull;
    std::map<unsigned int, SolidInCell>
      solids; ///< Those that may cut the cell.
    /// The functions that stand for them there.
    std::deque<SmoothLevelSet<dim>> stand_ins;
    std::vector<double>             values;
    std::vector<unsigned int>       seen;
  };

  template <>
  PointSet CellCutter<3>::examine_solid(unsigned int,
                                        const Cell &,
                                        const CellShape<3> &,
                                        CellContent<3> &);
  template <>
  bool CellCutter<3>::take_solids_as_level_sets(const Layout &,
                                                const Cell &,
                                                const CellShape<3> &);
  template <>
  std::optional<CellCutter<3>::Candidate> CellCutter<3>::smooth_candidate(
    unsigned int, const Cell &, const CellShape<3> &);
  template <>
  void CellCutter<3>::split_into_polyhedra(const Layout &,
                                           const CellShape<3> &,
                                           CutCell<3> &,
                                           CellContent<3> &);

  /// The error of exact formulas for coordinates of this @p size, as a
  /// distance.
  inline double formula_precision(const double size)
  {
    return 3e-11 * size;
  }

  /// The distance below which two interfaces are one, or an interface lies on a
  /// face, for coordinates of this @p size.
  template <int dim>
  double geometric_precision(const Geometry<dim> &geometry,
                             const CutOptions    &options,
                             const double         size)
  {
    return std::max(geometry.solids().precision,
                    options.is_approximate ? 2e-7 * size :
                                             formula_precision(size));
  }
} // namespace Interflux::internal

#endif
