#ifndef interflux_internal_recovery_site_writer_h
#define interflux_internal_recovery_site_writer_h

#include <interflux/internal/recovery/samples.h>

namespace Interflux::internal
{
  /**
   * Writes the samples of parts and facets as numbers, the same for this rank
   * and others. A message starts with 0 for a part and 1 for a facet.
   *
   * Across a facet on a periodic face, a patch reads images of the parts at the
   * domain's other end. An image is named after the face that its part is near.
   */
  template <int dim>
  class SiteWriter
  {
  public:
    SiteWriter(const Tube<dim>     &tube,
               const Unknowns      &pieces,
               const Field<dim>    &u,
               const Equation<dim> &equation);

    /// @p image is no_index for the part itself.
    void
    write_part(Part part, unsigned int image, std::vector<double> &numbers);

    void write_facet(const Facet<dim> &facet, std::vector<double> &numbers);

    /// How far an image lies from its part.
    Tensor<1, dim> offset_of(unsigned int image) const;

  private:
    using Contact = typename Samples<dim>::Contact;

    /// The motion of a point of a part, and where the equation's displacement
    /// has taken such a point or one of a facet.
    Motion<dim> motion_at(Part part, const Point<dim> &unit) const;
    Point<dim>
    displaced(Part part, const Point<dim> &unit, const Point<dim> &point) const;
    SurfacePoint<dim> displaced(const Facet<dim>        &facet,
                                const SurfacePoint<dim> &q) const;

    /// Its weight is one, or zero if some formula has no value there.
    Contact contact_at(const Facet<dim>        &facet,
                       Side                     side,
                       const SurfacePoint<dim> &q) const;
    void
         add_side(const Facet<dim>                                        &facet,
                  Side                                                     side,
                  const std::vector<std::pair<SurfacePoint<dim>, double>> &points);
    void add_wall_values(Part part, double length);
    void add_skin_condition(const Facet<dim>        &facet,
                            Side                     side,
                            const Contact           &contact,
                            const SurfacePoint<dim> &q);
    void add_equation(const Location<dim> &at, double weight);

    const Tube<dim>         &tube;
    const CutGrid<dim>      &grid;
    const Unknowns          &pieces;
    const Field<dim>        &u;
    const Equation<dim>     &equation;
    const Rule<dim>          equation_points;
    const CutQuadrature<dim> quadrature;
    Tensor<1, dim>           offset; ///< From the present part to its samples.
    std::vector<double>      values, contacts, equations, conditions;
  };
} // namespace Interflux::internal

#endif
