#ifndef interflux_internal_assembly_law_tables_h
#define interflux_internal_assembly_law_tables_h

#include <interflux/internal/elements/space.h>
#include <interflux/internal/problem/law_table.h>

namespace Interflux::internal
{
  /**
   * The capacities and the scalar conductivities of a grid that are laws of u,
   * as tables that grow with the range of u.
   *
   * A law that changes within the values of u between two quadrature points, as
   * at a melting front, would pin the front to those points. There each point
   * takes the law's mean over a window of u, which is exact where u is linear
   * in the point's share of the cell.
   */
  template <int dim>
  class LawTables
  {
  public:
    /// The capacities count only @p in_time.
    LawTables(const CutGrid<dim> &grid, bool in_time);

    /// What a field makes of the laws on one part.
    struct OnPart
    {
      LawTable::Range range = {HUGE_VAL, -HUGE_VAL}; ///< Of u.
      /// The width of that range, as far as the windows have followed it.
      double spread = 0;
      /// Half the width of the windows. They are zero where the points resolve
      /// the law.
      double capacity_window = 0, conductivity_window = 0;
    };

    /// Collective: extend the tables to the values of @p u, and find its
    /// windows by part. They move on from any that there were @p before, as far
    /// as u can even out between two points in a @p duration. A window that
    /// followed u at once would release latent heat that drives u back.
    std::vector<OnPart> follow(const Field<dim>          &u,
                               const std::vector<OnPart> *before,
                               double                     duration);

    /// The table of the capacity at the quadrature point @p q of a part. Null
    /// if there is no such point, and the law varies in space.
    const LawTable *capacity(Part part, unsigned int q) const;

    /// Any part with a conductivity's window has one.
    const LawTable &conductivity(Part part) const;

    /// A table of the capacity at any @p point of a part, for a @p range of u.
    LawTable capacity_at(Part                   part,
                         const Point<dim>      &point,
                         const LawTable::Range &range) const;

  private:
    /// The table of one law in one zone.
    struct Shared
    {
      const Law<dim> *law = nullptr; ///< Null unless it is to be tabulated.
      std::optional<LawTable> table = {};
      bool                    is_uniform =
        true; ///< As far as the table reaches, the law is the same everywhere.
      double origin = 0, spacing = 0;
      double feature_width = HUGE_VAL; ///< The least that any u has met.
    };

    /// Extend a table to a @p range, and check it against the other points of
    /// its @p zone.
    void extend(Shared                &shared,
                unsigned int           zone,
                const LawTable::Range &range) const;

    /// Likewise for the tables of each point of a part. Returns their least
    /// LawTable::feature_width().
    double extend_points(Part part, const LawTable::Range &range);

    /// The time in which u evens out between two points of a part, where it
    /// lies in a @p range.
    double settling_time(Part part, const LawTable::Range &range) const;

    const CutGrid<dim> &grid;
    std::vector<Shared> capacities, conductivities; ///< By zone.
    /// By part and quadrature point, for the capacities that vary in space.
    std::vector<std::vector<LawTable>> at_points;
  };
} // namespace Interflux::internal

#endif
