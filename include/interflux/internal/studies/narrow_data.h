#ifndef interflux_internal_studies_narrow_data_h
#define interflux_internal_studies_narrow_data_h

#include <interflux/internal/analysis/stepped_layer.h>
#include <interflux/internal/import/formulas/enclosed_formula.h>
#include <interflux/internal/studies/refinement_plan.h>
#include <interflux/problem/settings.h>

namespace Interflux::internal
{
  /// A datum that is given by a formula of the position, and where it holds.
  struct DataFormula
  {
    enum Place
    {
      in_material, ///< `numbers` are those of a material or a zone.
      in_zones,    ///< They are those of all zones that its conditions make.
      on_wall,     ///< They are boundary ids.
      on_skin,     ///< They are those of voids.
      on_surface,  ///< They are those of named surfaces.
      on_contact   ///< They are those of two materials.
    };

    std::string            key;
    EnclosedFormula        formula;
    Place                  place   = in_material;
    std::set<unsigned int> numbers = {};
    /// Whether a narrow dip matters like a peak of the reciprocal, as in a
    /// conductivity.
    bool is_conductivity = false;
  };

  /// The formulas behind a problem's data.
  struct FormulaData
  {
    std::vector<DataFormula> formulas;
    /// Thin layers that are written as steps are as wrong as if they had moved
    /// by the `shift`, which is the share `error` of their size.
    double                    error = 0, shift = 0;
    std::vector<SteppedLayer> layers = {};
    /// Whether a formula may jump where no level set of the geometry lies.
    bool has_hidden_jumps = false;
  };

  /// The places where the quadrature points of a grid miss some of the data.
  template <int dim>
  struct NarrowData
  {
    std::vector<unsigned int>     cells; ///< Owned ones.
    std::vector<SizeRequest<dim>> requests;
    /// The key of one such formula, which is the same on all ranks. Empty if
    /// there is none.
    std::string key;
    /// How far the integrals of the data may be off, relative to those of their
    /// sizes.
    double quadrature_error = 0;
  };

  /**
   * Collective. Interval arithmetic bounds each formula on each cell. Where the
   * bounds exceed what the quadrature points see, a bisection of the cell finds
   * the peak however narrow it is, or shows that there is none. For a
   * tolerance, a whole cell also counts if a finer rule gives another integral.
   * A formula of the time is read at the given @p times.
   */
  template <int dim>
  NarrowData<dim> find_narrow_data(const CutGrid<dim>             &grid,
                                   const std::vector<DataFormula> &formulas,
                                   const std::vector<double>      &times,
                                   const Settings                 &settings);
} // namespace Interflux::internal

#endif
