#ifndef interflux_internal_studies_derivatives_gradient_slopes_h
#define interflux_internal_studies_derivatives_gradient_slopes_h

#include <interflux/internal/analysis/probes.h>
#include <interflux/internal/assembly/variation.h>
#include <interflux/internal/studies/derivatives/changed_constant.h>
#include <interflux/internal/studies/derivatives/shape_survey.h>

namespace Interflux::internal
{
  /**
   * The derivatives of the answers that read the gradient of u at a point: the
   * peaks, and the probes' fluxes and fields.
   *
   * To first order, u + t u̇ holds the values of a nearby problem's solution at
   * the displaced nodes. So the patches round those points are fitted to it
   * anew, and are as accurate as those of u. A peak may be followed at a point
   * that moves with the interface, since it is stationary along that.
   */
  template <int dim>
  class GradientSlopes
  {
  public:
    /// Collective. It serves the answers of the @p summary that are finite and
    /// among the @p goals. The references must outlive this object.
    GradientSlopes(const RecoveredSolution<dim>      &solution,
                   const Summary                     &summary,
                   const std::vector<std::string>    &goals,
                   const std::vector<ProbeSite<dim>> &probes,
                   const Edges<dim>                  &edges,
                   const ShapeSurvey<dim>            &shapes);

    /// Collective. The @p totals are those of the @p derivative. @p error_of
    /// gives the error of an answer's derivative from its path, its value and
    /// the size of its kind, without that of the fits.
    Slopes
    slopes(const ChangedConstant<dim> &constant,
           const Variation<dim>       &variation,
           const Field<dim>           &derivative,
           const Summary              &totals,
           const std::function<double(const std::string &, double, double)>
             &error_of) const;

  private:
    /// What an answer reads of the gradient.
    struct Reading
    {
      std::string path;
      bool        is_flux       = false; ///< Otherwise it is the field.
      bool        is_tangential = false;
      /// The component at a probe, or no_index for the size on an interface.
      unsigned int component = no_index;
    };

    /// A place of this rank where an answer is read. A peak may have several.
    struct Site
    {
      unsigned int      reading;
      Part              part;
      SurfacePoint<dim> at; ///< Its unit point is in the part's cell.
      unsigned int      facet     = no_index;
      Side              side      = inside;
      unsigned int      probe     = no_index;
      double            value     = 0;
      bool              is_summit = true;
    };

    /// Add the sites of a peak of a @p reading, on one @p interface or on all
    /// for no_index, and on one side or on both.
    void add_peak(const Reading           &reading,
                  const Peak              *peak,
                  unsigned int             interface,
                  const std::vector<Side> &sides);

    /// Move a site uphill along its interface, to where its patch is greatest.
    /// False if it is still on a slope a cell away.
    bool climb(const Patches<dim> &patches, Site &site) const;

    /// The answer at a site, for the solution @p u of an @p equation, its @p
    /// patches and its @p probes.
    double read(const Site                             &site,
                const Field<dim>                       &u,
                const Equation<dim>                    &equation,
                const Patches<dim>                     &patches,
                const std::vector<std::vector<double>> &probes = {}) const;

    const RecoveredSolution<dim>   &solution;
    const CutGrid<dim>             &grid;
    const Summary                  &summary;
    const std::vector<std::string> &goals;
    const ShapeSurvey<dim>         &shapes;
    std::vector<Reading>            readings;
    std::vector<Site>               sites;
    std::optional<Tube<dim>>        tube; ///< Focused on the sites.
  };
} // namespace Interflux::internal

#endif
