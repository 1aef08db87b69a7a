#include <interflux/elements/fe_immersed.h>
#include <interflux/internal/cut/cut_quadrature.h>
#include <interflux/internal/elements/immersed_basis.h>

#include <deal.II/grid/tria_accessor.h>

namespace Interflux
{
  /**
   * FE_Q writes values once and skips gradients on translated cells, so it
   * gets a table of its own that is never transformed in place.
   */
  template <int dim>
  struct FE_Immersed<dim>::State : ElementState
  {
    std::unique_ptr<ElementState>                         plain;
    mutable ShapeData                                     table;
    mutable std::unique_ptr<internal::CutQuadrature<dim>> quadrature;
  };

  template <int dim>
  FE_Immersed<dim>::FE_Immersed(const unsigned int   degree,
                                FunctionPointer<dim> level_set,
                                FunctionPointer<dim> conductivity_inside,
                                FunctionPointer<dim> conductivity_outside)
    : dealii::FE_Q<dim>(degree)
  {
    if (degree > 4)
      throw InputError("Discretization/Degree",
                       "FE_Immersed has the degrees 1 to 4.");
    if (!level_set)
      throw InputError("Interface/Level set", "FE_Immersed needs a level set.");
    Problem<dim> problem;
    problem.level_set = interface = std::move(level_set);
    problem.inside.conductivity   = std::move(conductivity_inside);
    problem.outside.conductivity  = std::move(conductivity_outside);
    materials = std::make_shared<internal::Materials<dim>>(problem);
    if (materials->has_void())
      throw InputError("Discretization/Space",
                       "FE_Immersed needs two conductivities above zero.");
  }

  template <int dim>
  std::unique_ptr<const dealii::FE_Q<dim>>
  internal::ImmersedAccess<dim>::element(const unsigned int  degree,
                                         const Problem<dim> &problem)
  {
    auto result = std::make_unique<FE_Immersed<dim>>(
      degree, problem.level_set, nullptr, nullptr);
    result->materials = std::make_shared<Materials<dim>>(problem);
    return result;
  }

  template <int dim>
  internal::ImmersedBasis
  internal::ImmersedAccess<dim>::basis(const FE_Immersed<dim>  &element,
                                       const CellShape<dim>    &shape,
                                       const CellLevelSet<dim> &level_set)
  {
    return immersed_basis(TensorBasis<dim>::of_degree(element.degree),
                          shape,
                          level_set,
                          *element.materials);
  }

  template <int dim>
  FE_Immersed<dim> FE_Immersed<dim>::on_side(const Side side) const
  {
    FE_Immersed view(*this);
    view.fixed_side = side;
    return view;
  }

  template <int dim>
  std::string FE_Immersed<dim>::get_name() const
  {
    return "FE_Immersed<" + std::to_string(dim) + ">(" +
           std::to_string(this->degree) + ")";
  }

  template <int dim>
  std::unique_ptr<dealii::FiniteElement<dim>> FE_Immersed<dim>::clone() const
  {
    return std::make_unique<FE_Immersed<dim>>(*this);
  }

  template <int dim>
  dealii::UpdateFlags
  FE_Immersed<dim>::requires_update_flags(const dealii::UpdateFlags flags) const
  {
    return dealii::FE_Q<dim>::requires_update_flags(flags) |
           dealii::update_quadrature_points;
  }

  template <int dim>
  auto FE_Immersed<dim>::get_data(const dealii::UpdateFlags      flags,
                                  const dealii::Mapping<dim>    &mapping,
                                  const dealii::Quadrature<dim> &quadrature,
                                  ShapeData                     &output) const
    -> std::unique_ptr<ElementState>
  {
    auto state   = std::make_unique<State>();
    state->table = output;
    state->plain =
      dealii::FE_Q<dim>::get_data(flags, mapping, quadrature, state->table);
    state->update_each = state->plain->update_each;
    return state;
  }

  template <int dim>
  void FE_Immersed<dim>::fill_fe_values(
    const Cell                              &cell,
    const dealii::CellSimilarity::Similarity similarity,
    const dealii::Quadrature<dim>           &quadrature,
    const dealii::Mapping<dim>              &mapping,
    const MappingState                      &mapping_state,
    const MappingData                       &mapping_data,
    const ElementState                      &state,
    ShapeData                               &output) const
  {
    const auto &own = static_cast<const State &>(state);
    dealii::FE_Q<dim>::fill_fe_values(cell,
                                      similarity,
                                      quadrature,
                                      mapping,
                                      mapping_state,
                                      mapping_data,
                                      *own.plain,
                                      own.table);
    transform(cell, mapping, mapping_data, own, output);
  }

  template <int dim>
  void FE_Immersed<dim>::fill_fe_face_values(
    const Cell                             &cell,
    const unsigned int                      face,
    const dealii::hp::QCollection<dim - 1> &quadrature,
    const dealii::Mapping<dim>             &mapping,
    const MappingState                     &mapping_state,
    const MappingData                      &mapping_data,
    const ElementState                     &state,
    ShapeData                              &output) const
  {
    const auto &own = static_cast<const State &>(state);
    dealii::FE_Q<dim>::fill_fe_face_values(cell,
                                           face,
                                           quadrature,
                                           mapping,
                                           mapping_state,
                                           mapping_data,
                                           *own.plain,
                                           own.table);
    transform(cell, mapping, mapping_data, own, output);
  }

  template <int dim>
  void FE_Immersed<dim>::fill_fe_subface_values(
    const Cell                        &cell,
    const unsigned int                 face,
    const unsigned int                 subface,
    const dealii::Quadrature<dim - 1> &quadrature,
    const dealii::Mapping<dim>        &mapping,
    const MappingState                &mapping_state,
    const MappingData                 &mapping_data,
    const ElementState                &state,
    ShapeData                         &output) const
  {
    const auto &own = static_cast<const State &>(state);
    dealii::FE_Q<dim>::fill_fe_subface_values(cell,
                                              face,
                                              subface,
                                              quadrature,
                                              mapping,
                                              mapping_state,
                                              mapping_data,
                                              *own.plain,
                                              own.table);
    transform(cell, mapping, mapping_data, own, output);
  }

  template <int dim>
  void FE_Immersed<dim>::transform(const Cell                 &cell,
                                   const dealii::Mapping<dim> &mapping,
                                   const MappingData          &mapping_data,
                                   const State                &state,
                                   ShapeData                  &output) const
  {
    using namespace internal;
    const unsigned int n          = this->n_dofs_per_cell();
    const auto         for_tables = [&](const auto &action) {
      action(state.table.shape_values, output.shape_values);
      action(state.table.shape_gradients, output.shape_gradients);
      action(state.table.shape_hessians, output.shape_hessians);
      action(state.table.shape_3rd_derivatives, output.shape_3rd_derivatives);
    };

    const auto &geometry = TensorBasis<dim>::of_degree(
      mapping.preserves_vertex_locations() && !cell->at_boundary() &&
          cell->manifold_id() == dealii::numbers::flat_manifold_id ?
        1 :
        this->degree + 1);
    std::vector<dealii::Point<dim>> nodes;
    for (const auto &unit : geometry.nodes.get_points())
      nodes.push_back(mapping.transform_unit_to_real_cell(cell, unit));
    const CellShape<dim>      shape(geometry, nodes.data());
    const SmoothLevelSet<dim> given{
      interface, nullptr, nullptr, {}, "Interface/Level set"};
    const CellLevelSet<dim> level_set({given, cell, shape},
                                      level_set_degree(this->degree),
                                      4 + shape.center().norm() / shape.size());

    bool is_cut = level_set.polynomial().may_change_sign();
    if (is_cut && !state.quadrature)
      state.quadrature = std::make_unique<CutQuadrature<dim>>(1);
    if (!is_cut || state.quadrature->cell(shape, level_set).surface.empty())
      {
        for_tables([](const auto &from, auto &to) { to = from; });
        return;
      }

    const Matrix map = ImmersedAccess<dim>::basis(*this, shape, level_set).map;
    const auto   hierarchic = this->get_poly_space_numbering_inverse();
    for (unsigned int q = 0; q < mapping_data.quadrature_points.size(); ++q)
      {
        const Side side =
          fixed_side ?
            *fixed_side :
            level_set.side(
              shape.unit_point(mapping_data.quadrature_points[q]).value());
        for_tables([&](const auto &from, auto &to) {
          for (unsigned int j = 0; j < n && !from.empty(); ++j)
            {
              auto &entry = to(hierarchic[j], q);
              entry       = 0;
              for (unsigned int i = 0; i < n; ++i)
                entry += map[side * n + i][j] * from(hierarchic[i], q);
            }
        });
      }
  }

  template class FE_Immersed<1>;
  template class FE_Immersed<2>;
  template class FE_Immersed<3>;
  template struct internal::ImmersedAccess<1>;
  template struct internal::ImmersedAccess<2>;
  template struct internal::ImmersedAccess<3>;
} // namespace Interflux
