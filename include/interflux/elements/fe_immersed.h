#ifndef interflux_elements_fe_immersed_h
#define interflux_elements_fe_immersed_h

#include <interflux/problem/problem.h>

#include <deal.II/fe/fe_q.h>

#include <optional>

namespace Interflux
{
  namespace internal
  {
    template <int dim>
    struct ImmersedAccess;
    template <int dim>
    class Materials;
  } // namespace internal
  /**
   * The immersed finite element. It has the unknowns of dealii::FE_Q, and
   * equals it on cells that the interface does not cut. On a cut cell each
   * shape function is a pair of polynomials, one per side, that satisfies
   * [u] = 0 and [β ∂u/∂n] = 0: exactly in 1D, and otherwise in
   * the least-squares sense. It is one at its own node and zero at the others.
   * In 1D at degree 1 it is the element of Li (1998).
   *
   * @code
   * const FE_Immersed<2> fe(1, level_set, constant<2>(1.), constant<2>(10.));
   * dof_handler.distribute_dofs(fe);
   * FEValues<2> fe_values(fe, quadrature, update_values | update_gradients);
   * @endcode
   *
   * It works wherever deal.II goes through FEValues, FEFaceValues or
   * FESubfaceValues. FEPointEvaluation, MatrixFree, shape_value() and the
   * transfers between grids see plain FE_Q.
   *
   * In 2D and 3D the functions jump across cut faces, so the full order needs
   * interior penalty terms there, and a cut face must have no hanging nodes.
   */
  template <int dim>
  class FE_Immersed : public dealii::FE_Q<dim>
  {
  public:
    /**
     * The functions are read each time a cell is visited, so the interface may
     * move. The conductivities must be defined on the whole of each cut cell.
     */
    FE_Immersed(unsigned int         degree,
                FunctionPointer<dim> level_set,
                FunctionPointer<dim> conductivity_inside,
                FunctionPointer<dim> conductivity_outside);

    /**
     * The same element, but showing one side's polynomials on the whole of a
     * cut cell. Use it on the interface, where the level set's sign cannot
     * choose. An FEValues with it takes the cells of this element's DoFHandler.
     */
    FE_Immersed on_side(Side side) const;

    /// `FE_Immersed<dim>(degree)`.
    std::string get_name() const override;

    /// A copy.
    std::unique_ptr<dealii::FiniteElement<dim>> clone() const override;

    /// What FE_Q requires, and the quadrature points.
    dealii::UpdateFlags
    requires_update_flags(dealii::UpdateFlags flags) const override;

  private:
    using Cell         = typename dealii::Triangulation<dim>::cell_iterator;
    using ElementState = typename dealii::FiniteElement<dim>::InternalDataBase;
    using MappingState = typename dealii::Mapping<dim>::InternalDataBase;
    using MappingData =
      dealii::internal::FEValuesImplementation::MappingRelatedData<dim, dim>;
    using ShapeData =
      dealii::internal::FEValuesImplementation::FiniteElementRelatedData<dim,
                                                                         dim>;
    struct State;
    friend struct internal::ImmersedAccess<dim>;

    std::unique_ptr<ElementState>
    get_data(dealii::UpdateFlags            flags,
             const dealii::Mapping<dim>    &mapping,
             const dealii::Quadrature<dim> &quadrature,
             ShapeData                     &output) const override;

    void fill_fe_values(const Cell                        &cell,
                        dealii::CellSimilarity::Similarity similarity,
                        const dealii::Quadrature<dim>     &quadrature,
                        const dealii::Mapping<dim>        &mapping,
                        const MappingState                &mapping_state,
                        const MappingData                 &mapping_data,
                        const ElementState                &state,
                        ShapeData &output) const override;

    using dealii::FE_Q<dim>::fill_fe_face_values;
    void fill_fe_face_values(const Cell                             &cell,
                             unsigned int                            face,
                             const dealii::hp::QCollection<dim - 1> &quadrature,
                             const dealii::Mapping<dim>             &mapping,
                             const MappingState &mapping_state,
                             const MappingData  &mapping_data,
                             const ElementState &state,
                             ShapeData          &output) const override;

    void fill_fe_subface_values(const Cell                        &cell,
                                unsigned int                       face,
                                unsigned int                       subface,
                                const dealii::Quadrature<dim - 1> &quadrature,
                                const dealii::Mapping<dim>        &mapping,
                                const MappingState &mapping_state,
                                const MappingData  &mapping_data,
                                const ElementState &state,
                                ShapeData          &output) const override;

    /// Write this element's shape functions, given those of FE_Q.
    void transform(const Cell                 &cell,
                   const dealii::Mapping<dim> &mapping,
                   const MappingData          &mapping_data,
                   const State                &state,
                   ShapeData                  &output) const;

    FunctionPointer<dim>                            interface;
    std::shared_ptr<const internal::Materials<dim>> materials;
    std::optional<Side>                             fixed_side;
  };
} // namespace Interflux

#endif
