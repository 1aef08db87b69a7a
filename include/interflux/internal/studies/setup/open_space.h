#ifndef interflux_internal_studies_setup_open_space_h
#define interflux_internal_studies_setup_open_space_h

#include <interflux/internal/geometry/open_box.h>
#include <interflux/internal/studies/setup/boundaries.h>

namespace Interflux::internal
{
  /// The open faces of a case, as the layers of a grid and an Exterior.
  template <int dim>
  class OpenSpace
  {
  public:
    /// Read Case::Boundary::open. The @p settings must have the terminals.
    /// Throws InputError.
    OpenSpace(const Case       &given,
              const Boundaries &boundaries,
              const Settings   &settings);

    /// Move the open faces of a @p box so that it holds the bodies of a @p
    /// problem. If the case leaves the whole box open, it closes in on them
    /// too.
    void fit(const Problem<dim> &problem, Box<dim> &box);

    /// Give a @p problem its exterior round the @p box, and the condition at
    /// the end of that.
    void complete(const Box<dim> &box, Problem<dim> &problem);

    Layers<dim> layers;

  private:
    const Case     &given;
    const Settings &settings;
    /// Beyond face f, u tends to constants[f] + gradient · x.
    std::array<double, 2 * dim> constants{};
    dealii::Tensor<1, dim>      gradient;
  };
} // namespace Interflux::internal

#endif
