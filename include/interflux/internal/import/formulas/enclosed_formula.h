#ifndef interflux_internal_import_formulas_enclosed_formula_h
#define interflux_internal_import_formulas_enclosed_formula_h

#include <interflux/internal/import/formulas/terms.h>

namespace Interflux::internal
{
  /// A formula with bounds on its values in a box, by interval arithmetic.
  /// Several threads may use it at once.
  class EnclosedFormula
  {
  public:
    /// The least and the greatest value. They may be infinite.
    using Range = std::array<double, 2>;

    /// Throws InputError if the term is too long for a Formula.
    EnclosedFormula(const Terms &terms, Terms::Term term);

    /// Bounds for all variables between @p lower and @p upper. Values that are
    /// not defined do not count.
    Range bounds(const Variables &lower, const Variables &upper) const;

    const Formula formula;

  private:
    struct Step;
    std::shared_ptr<const std::vector<Step>> steps;
  };

  /// The bounds of a @p formula of t or u. Empty for any other, and for one
  /// that is too long.
  std::optional<EnclosedFormula> enclose(const Formula &formula);
} // namespace Interflux::internal

#endif
